//! ParaRegex, for every number of pieces.
