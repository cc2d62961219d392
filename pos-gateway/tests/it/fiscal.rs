//! The receipt, its envelope and the service's replies.

use base64::prelude::*;
use ctr::cipher::{KeyIvInit, StreamCipher};
use hmac::{KeyInit, Mac};
use rand::SeedableRng;
use rand::rngs::StdRng;
use rsa::pkcs8::{EncodePublicKey, LineEnding};
use serde_json::{Value, json};
use vendwire_pos_gateway::fiscal::{
    Fetched, Item, Layer, PrivateLayer, Receipt, ReceiptId, Submission, Submitted, Vat, Vending,
};
use vendwire_pos_gateway::sim::FiscalService;

const HMAC: [&str; 2] = ["b25l", "dHdv"];

fn submission() -> Submission {
    let mut receipt = Receipt::card_sale(Item::new("Кофе", 14298, Vat::NONE), "1");
    let mut vending = Vending::default();
    (vending.address, vending.place, vending.machine) =
        ("Street".into(), "Hall".into(), "7".into());
    receipt.vending = Some(vending);
    let mut submission = Submission::new("000000", "secret", receipt);
    submission.request_id = Some("r1".into());
    submission
}

/// One layer, taken apart step by step as the vendor describes it.
fn unwrap(key: &Value, data: &Value, rsa: &rsa::PrivateKey, hmac: &[u8]) -> Value {
    let [key, data] =
        [key, data].map(|value| BASE64_STANDARD.decode(value.as_str().unwrap()).unwrap());
    let key = rsa.oaep_decrypt::<sha1::Sha1>(&key).unwrap();
    let tag = hmac::Hmac::<sha2::Sha512>::new_from_slice(hmac).unwrap();
    tag.chain_update(&data[64..]).verify_slice(&data[..64]).unwrap();
    let mut text = data[80..].to_vec();
    ctr::Ctr128BE::<aes::Aes256>::new_from_slices(&key, &data[64..80])
        .unwrap()
        .apply_keystream(&mut text);
    serde_json::from_slice(&text).unwrap()
}

#[test]
fn the_envelope_has_the_vendors_layout() {
    let mut rng = StdRng::seed_from_u64(1);
    let keys = [(); 2].map(|()| rsa::PrivateKey::new(&mut rng, 1024).unwrap());
    let pem = |index: usize| keys[index].to_public_key().to_public_key_pem(LineEnding::LF).unwrap();
    let layers = [0, 1].map(|index| Layer::new(&pem(index), HMAC[index]).unwrap());
    let body = submission().seal(&layers, &mut rng).unwrap();
    assert_ne!(body, submission().seal(&layers, &mut rng).unwrap());

    let outer: Value = serde_json::from_slice(&body).unwrap();
    assert_eq!((outer.as_object().unwrap().len(), &outer["test"]), (3, &json!("0")));
    let inner = unwrap(&outer["aab"], &outer["dde"], &keys[1], b"two");
    let expected = json!({
        "ab": inner["ab"], "de": inner["de"], "kassaid": "000000", "kassatoken": "secret",
        "check_type": "standart", "test": "0", "rid": "r1",
    });
    assert_eq!(inner, expected);
    let expected = json!({
        "kassaid": "000000", "kassatoken": "secret", "cms": "vendwire", "check_send_type": "none",
        "check_vend_address": "Street", "check_vend_mesto": "Hall", "check_vend_num_avtovat": "7",
        "products_arr": [{
            "name_tovar": "Кофе", "price_piece": 14298, "kolvo": 1, "summa": 14298, "stavka_nds": 6,
            "priznak_sposoba_rascheta": 4, "priznak_predmeta_rascheta": 1, "priznak_agenta": "none",
        }],
        "oplata_arr": {
            "rezhim_nalog": "1", "money_nal": 0, "money_electro": 14298, "money_predoplata": 0,
            "money_postoplata": 0, "money_vstrecha": 0, "client_email": "", "client_phone": "",
        },
        "itog_arr": { "priznak_rascheta": 1, "itog_cheka": 14298 },
    });
    assert_eq!(unwrap(&inner["ab"], &inner["de"], &keys[0], b"one"), expected);
    assert!(!format!("{:?}", submission()).contains("secret"));
}

#[test]
fn the_service_files_one_receipt_a_request_id() {
    let mut rng = StdRng::seed_from_u64(2);
    let private = HMAC.map(|hmac| PrivateLayer::generate(1024, hmac, &mut rng).unwrap());
    let public = |hmac: [&str; 2]| {
        [0, 1].map(|it| Layer::new(&private[it].public_key().unwrap(), hmac[it]).unwrap())
    };
    let mut service = FiscalService::new(private.clone());
    let mut submit = |hmac| {
        let (_, reply) = service.submit(&submission().seal(&public(hmac), &mut rng).unwrap());
        Submitted::parse(reply.as_bytes()).unwrap()
    };
    assert!(matches!(submit([HMAC[1]; 2]), Submitted::Refused { code: Some(90), .. }));
    let Submitted::Accepted(id) = submit(HMAC) else { panic!("not accepted") };
    assert_eq!(submit(HMAC), Submitted::Duplicate(None));
    assert_eq!(service.filed(), [submission()]);
    let fetched = Fetched::parse(service.fetch(&id.query(), 0).as_bytes());
    assert!(matches!(fetched, Ok(Fetched::Done(data)) if data.total == Some(14298)));
}

#[test]
fn replies_to_a_submission() {
    let parse = |reply: Value| Submitted::parse(reply.to_string().as_bytes());
    let (nuid, qnuid) = ("10000000000000000000001", "20000000000000000000002");
    let id = ReceiptId::new(nuid, qnuid).unwrap();
    assert_eq!(id.query(), format!("nuid={nuid}&qnuid={qnuid}&auth=base"));
    let accepted = json!({ "status": "success", "nuid": nuid, "qnuid": qnuid });
    assert_eq!(parse(accepted), Ok(Submitted::Accepted(id.clone())));
    let again = json!({ "status": "error", "code": 409, "nuid": nuid, "qnuid": qnuid });
    assert_eq!(parse(again), Ok(Submitted::Duplicate(Some(id))));
    assert_eq!(parse(json!({ "status": "error", "code": "100" })), Ok(Submitted::Tested));
    let refused = Submitted::Refused { code: Some(40), message: "no".into() };
    assert_eq!(parse(json!({ "status": "error", "code": "40", "error": "no" })), Ok(refused));
    assert!(parse(json!({ "status": "success", "nuid": "1 HTTP/1.0", "qnuid": "2" })).is_err());
    assert!(
        Submitted::parse(br#"{"status":"success","nuid":10000000000000000000001,"qnuid":2}"#)
            .is_err()
    );
    assert!(Submitted::parse(b"<html>").is_err());
}

#[test]
fn fiscal_data_may_be_numbers_or_strings() {
    let parse = |reply: Value| Fetched::parse(reply.to_string().as_bytes()).unwrap();
    let numbers = parse(json!({
        "check_status": 1, "status_code": "", "check_fn_num": 9282000000009999u64,
        "check_num_fd": 999, "check_num_fp": 9999999999u64, "check_itog": 20000,
    }));
    let strings = parse(json!({
        "check_status": "1", "error_code": "000", "check_fn_num": "9282000000009999",
        "check_num_fd": "999", "check_num_fp": "9999999999", "check_itog": "20000",
    }));
    assert_eq!(numbers, strings);
    let Fetched::Done(data) = numbers else { panic!("not done") };
    assert_eq!([data.drive, data.document, data.sign], ["9282000000009999", "999", "9999999999"]);
    assert_eq!(parse(json!({ "check_status": 0 })), Fetched::Pending);
    assert_eq!(parse(json!({ "error_code": 12 })), Fetched::Failed { code: "12".into() });
}
