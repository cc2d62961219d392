//! Terminal gateway: the terminal link, the bank's ISO 8583 and fiscal receipts.
#![no_std]
