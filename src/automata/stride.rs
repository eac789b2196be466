//! Multi-stride NFAs.
