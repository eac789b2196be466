//! The patterns whose confirmation has reached its limit.
