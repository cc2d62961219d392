//! The fiscal service, from the body of a request to the body of its reply.

use alloc::collections::BTreeMap;
use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;

use serde_json::json;

use super::{FISCAL_DRIVE, fiscal_sign, qr_text};
use crate::fiscal::{PrivateLayer, Submission};

/// A simulated fiscal service that knows every account.
#[derive(Debug)]
pub struct FiscalService {
    layers: [PrivateLayer; 2],
    filed: Vec<Submission>,
    request_ids: BTreeMap<String, usize>,
    /// Whether the reply to a repeated request names the receipt. Nothing says that the real
    /// service's does, so by default it does not.
    pub names_duplicates: bool,
}

impl FiscalService {
    /// A service with the keys of the inner and the outer layer.
    pub fn new(layers: [PrivateLayer; 2]) -> Self {
        Self { layers, filed: Vec::new(), request_ids: BTreeMap::new(), names_duplicates: false }
    }

    /// Every receipt that it has filed.
    pub fn filed(&self) -> &[Submission] {
        &self.filed
    }

    /// Takes the body of a POST, and gives the reply's HTTP status and body.
    pub fn submit(&mut self, body: &[u8]) -> (u16, String) {
        let error = |code, text: &str| json!({ "status": "error", "code": code, "error": text });
        let submission = match Submission::open(body, &self.layers) {
            Ok(submission) if submission.test => return (200, error("100", "test").to_string()),
            Ok(submission) => submission,
            Err(cause) => return (200, error("90", &cause.to_string()).to_string()),
        };
        let id = |index: usize| format!("{:023}", index + 1);
        let (index, request_id) = (self.filed.len(), submission.request_id.clone());
        if let Some(&earlier) = request_id.as_ref().and_then(|rid| self.request_ids.get(rid)) {
            let mut reply = error("409", "seen before");
            if self.names_duplicates {
                (reply["nuid"], reply["qnuid"]) = (id(earlier).into(), id(earlier).into());
            }
            return (409, reply.to_string());
        }
        let code = if request_id.is_some() { "800" } else { "820" };
        self.request_ids.extend(request_id.map(|rid| (rid, index)));
        self.filed.push(submission);
        let reply =
            json!({ "status": "success", "code": code, "nuid": id(index), "qnuid": id(index) });
        (200, reply.to_string())
    }

    /// Takes the query string of a GET at `time`, in seconds since 1970, and gives the reply's body.
    pub fn fetch(&self, query: &str, time: u64) -> String {
        let nuid = query.split('&').find_map(|pair| pair.strip_prefix("nuid="));
        let found = nuid.and_then(|nuid| nuid.parse::<usize>().ok()).and_then(|document| {
            Some((document as u64, self.filed.get(document.checked_sub(1)?)?.receipt.total.sum))
        });
        let Some((document, total)) = found else {
            return json!({ "error_code": "404" }).to_string();
        };
        let reply = json!({
            "status_code": "",
            "error_code": "",
            "check_status": 1,
            "check_fn_num": FISCAL_DRIVE,
            "check_num_fd": document,
            "check_num_fp": fiscal_sign(document),
            "check_itog": total,
            "check_dt_unixtime": time,
            "check_qr_code": qr_text(time, total, document),
        });
        reply.to_string()
    }
}
