//! The devices that a database can scan on.
