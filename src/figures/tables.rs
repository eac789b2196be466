//! The figures of DFAs, dual FAs and ParaRegex.
