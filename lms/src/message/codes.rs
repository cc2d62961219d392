//! The code tables.

use vendwire_framing::codes;

use super::format::Value;

codes! {
    /// What a washer is doing.
    pub struct MachineStatus(u8 as Value<2>) {
        POWERING_UP = 0, "powering up";
        FREE = 1, "free";
        WASHING = 2, "washing";
        PAUSED = 3, "paused";
        STOPPED = 4, "stopped, may continue";
        DONE_WITH_ERROR = 5, "done, with an error";
        DONE = 6, "done, waiting for the door to open";
        LOCKED = 7, "locked for a download";
        MENU = 8, "in its menu";
        RESTARTING = 9, "restarting after a power cut";
        FREE_WITH_ERROR = 10, "free, with an error";
        DELAYED_START = 11, "waiting for a delayed start";
        AWAITING_PAYMENT = 12, "free, asking for payment";
        PAID = 13, "paid";
    }

    /// The answer to a release.
    pub struct ReturnCode(u8 as Value<2>) {
        OK = 210, "no error";
        ILLEGAL_PROGRAM = 211, "illegal program";
        WRONG_MODE = 212, "wrong payment mode";
        NOT_FREE = 213, "machine is not free";
    }

    /// The washer's door.
    pub struct Door(u8 as Value<2>) {
        OPEN = 0, "open";
        CLOSED = 1, "closed";
    }

    /// The model. The specification lists these without numbers; they count from 0 in its order.
    pub struct MachineType(u8 as Value<2>) {
        RX65N = 0, "RX65N";
        RX80N = 1, "RX80N";
        RX105N = 2, "RX105N";
        RX135N = 3, "RX135N";
        RX180N = 4, "RX180N";
        RX240N = 5, "RX240N";
        RX280N = 6, "RX280N";
        RX350N = 7, "RX350N";
        RX520N = 8, "RX520N";
        RX65M = 9, "RX65M";
        RX80M = 10, "RX80M";
        RX105M = 11, "RX105M";
        RX135M = 12, "RX135M";
        RX180M = 13, "RX180M";
        RX240M = 14, "RX240M";
        RX280M = 15, "RX280M";
        RX350M = 16, "RX350M";
        RX180H = 17, "RX180H";
        RX240H = 18, "RX240H";
        RX280H = 19, "RX280H";
        FX65N = 20, "FX65N";
        FX80N = 21, "FX80N";
        FX105N = 22, "FX105N";
        FX135N = 23, "FX135N";
        FX180N = 24, "FX180N";
        FX240N = 25, "FX240N";
        FX280N = 26, "FX280N";
        FX65M = 27, "FX65M";
        FX80M = 28, "FX80M";
        FX105M = 29, "FX105M";
        FX135M = 30, "FX135M";
        FX180M = 31, "FX180M";
        FX240M = 32, "FX240M";
        FX280M = 33, "FX280M";
        FX65H = 34, "FX65H";
        FX80H = 35, "FX80H";
        FX105H = 36, "FX105H";
        FX135H = 37, "FX135H";
        FX180H = 38, "FX180H";
        FX240H = 39, "FX240H";
        FX280H = 40, "FX280H";
    }

    /// The make, numbered like [`MachineType`].
    pub struct Brand(u8 as Value<2>) {
        PRIMUS = 0, "PRIMUS";
        LAVAMAC = 1, "LAVAMAC";
        UNIMAC = 2, "UNIMAC";
        SQ = 3, "SQ";
        IPSO = 4, "IPSO";
        HUEBSCH = 5, "HUEBSCH";
        PRIMUS_US = 6, "PRIMUS_US";
        UNIMAC_US = 7, "UNIMAC_US";
        SQ_US = 8, "SQ_US";
        IPSO_US = 9, "IPSO_US";
        HUEBSCH_US = 10, "HUEBSCH_US";
        NOBRAND = 11, "NOBRAND";
    }
}

impl MachineStatus {
    /// Whether the washer can take a new payment.
    pub const fn is_free(self) -> bool {
        matches!(self, Self::FREE | Self::AWAITING_PAYMENT)
    }

    /// Whether a cycle has been started, and the washer not been unloaded since.
    pub const fn is_in_cycle(self) -> bool {
        matches!(
            self,
            Self::WASHING | Self::PAUSED | Self::STOPPED | Self::DONE | Self::DONE_WITH_ERROR
        )
    }
}
