//! DFAs.
