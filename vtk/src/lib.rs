//! Vendotek VTK: card terminals and vending controllers.
#![no_std]
