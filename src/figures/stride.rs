//! The figures of multi-stride automata.
