//! vendwire against other people's implementations: `peers/run`.

mod cashcode_client;
mod cc_talk_core_codec;
mod cctalk_client;
mod modbus_clients;
mod rig;
mod ssp_client;
mod tshark_reader;
mod zvt_client;
