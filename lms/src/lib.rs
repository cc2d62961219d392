//! LMS: laundry machines and their payment controller.
#![no_std]
