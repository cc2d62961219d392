//! SUBE: stored-value card readers and their ledger.
#![no_std]
