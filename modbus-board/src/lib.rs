//! Modbus MDB board: the Modbus RTU bridge to coin and bill devices.
#![no_std]
