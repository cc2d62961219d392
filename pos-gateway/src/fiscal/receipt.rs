//! The receipt. Money is in kopecks.

use alloc::string::String;
use alloc::vec::Vec;

use serde::{Deserialize, Serialize};

/// Like `codes!`, but the service wants a bare number.
macro_rules! numbers {
    ($($(#[$meta:meta])* $name:ident { $($constant:ident = $value:literal, $doc:literal;)* })*) => {$(
        $(#[$meta])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
        pub struct $name(pub u8);

        impl $name {
            $(#[doc = $doc] pub const $constant: Self = Self($value);)*
        }
    )*};
}

numbers! {
    /// A rate of value added tax.
    Vat {
        PERCENT_20 = 1, "20 %.";
        PERCENT_10 = 2, "10 %.";
        INCLUDED_20 = 3, "20/120.";
        INCLUDED_10 = 4, "10/110.";
        ZERO = 5, "0 %.";
        NONE = 6, "Not subject to the tax.";
        PERCENT_5 = 7, "5 %.";
        PERCENT_7 = 8, "7 %.";
        INCLUDED_5 = 9, "5/105.";
        INCLUDED_7 = 10, "7/107.";
        PERCENT_22 = 11, "22 %.";
        INCLUDED_22 = 12, "22/122.";
    }
    /// How payment and delivery relate.
    Settlement {
        FULL_PREPAYMENT = 1, "All of it is paid before delivery.";
        PART_PREPAYMENT = 2, "Part of it is paid before delivery.";
        ADVANCE = 3, "An advance.";
        IN_FULL = 4, "Paid in full on delivery.";
        PART_CREDIT = 5, "Paid in part, the rest on credit.";
        CREDIT = 6, "Delivered on credit.";
        CREDIT_REPAYMENT = 7, "A credit is repaid.";
    }
    /// What is sold.
    Subject {
        GOODS = 1, "Goods.";
        EXCISE_GOODS = 2, "Goods under excise.";
        WORK = 3, "Work.";
        SERVICE = 4, "A service.";
    }
    /// Which way the money goes.
    Operation {
        SALE = 1, "A sale.";
        SALE_REFUND = 2, "The refund of a sale.";
        EXPENSE = 3, "An expense.";
        EXPENSE_REFUND = 4, "The refund of an expense.";
    }
}

/// Structs whose fields have the service's keys. What is `None` is left out.
macro_rules! objects {
    ($(
        $(#[$meta:meta])*
        $name:ident {
            $($field:ident: $type:ty = $key:literal, $doc:literal;)*
            $(? $optional:ident: $inner:ty = $optional_key:literal, $optional_doc:literal;)*
            $(+ $flat:ident: $flat_type:ty, $flat_doc:literal;)?
        }
    )*) => {$(
        $(#[$meta])*
        #[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
        #[non_exhaustive]
        pub struct $name {
            $(#[doc = $doc] #[serde(rename = $key)] pub $field: $type,)*
            $(
                #[doc = $optional_doc]
                #[serde(rename = $optional_key, default, skip_serializing_if = "Option::is_none")]
                pub $optional: Option<$inner>,
            )*
            $(#[doc = $flat_doc] #[serde(flatten)] pub $flat: $flat_type,)?
        }
    )*};
}

objects! {
    /// A receipt, without the account that [`Submission`](super::Submission) adds.
    Receipt {
        client: String = "cms", "The name of the sending software.";
        delivery: Delivery = "check_send_type", "How the customer gets it.";
        items: Vec<Item> = "products_arr", "What was sold.";
        payments: Payments = "oplata_arr", "How it was paid.";
        total: Total = "itog_arr", "The bottom line.";
        ? order: String = "name_zakaz", "A label for the order.";
        ? correction: Correction = "korr_arr", "The document behind a refund.";
        + vending: Option<Vending>, "The machine that sold it.";
    }
    /// Where a vending machine stands.
    #[derive(Default)]
    Vending {
        address: String = "check_vend_address", "The address, in up to 256 characters.";
        place: String = "check_vend_mesto", "The place there, in up to 256 characters.";
        machine: String = "check_vend_num_avtovat", "The machine's number, in up to 20 characters.";
    }
    /// A line of a receipt.
    Item {
        name: String = "name_tovar", "What it is.";
        price: u64 = "price_piece", "The price of one.";
        quantity: u32 = "kolvo", "How many.";
        sum: u64 = "summa", "The price of all.";
        vat: Vat = "stavka_nds", "The tax rate.";
        settlement: Settlement = "priznak_sposoba_rascheta", "How payment and delivery relate.";
        subject: Subject = "priznak_predmeta_rascheta", "What kind of thing it is.";
        agent_role: String = "priznak_agenta", "`none` for an ordinary seller.";
        ? list_price: u64 = "price_piece_bez_skidki", "The price of one before the discount.";
        ? discount: u64 = "skidka", "The discount.";
        + agent: Agent, "Who else takes part in an agent's sale.";
    }
    /// The other parties to an agent's sale.
    #[derive(Default)]
    Agent {
        ? transfer_phone: String = "phone_oper_perevoda", "The transfer operator's telephone.";
        ? operation: String = "operation_plat_agenta", "What the paying agent does.";
        ? collector_phone: String = "phone_oper_priem_plat", "The collecting operator's telephone.";
        ? transfer_name: String = "name_oper_perevoda", "The transfer operator's name.";
        ? transfer_address: String = "address_oper_perevoda", "The transfer operator's address.";
        ? transfer_tax_id: String = "inn_oper_perevoda", "The transfer operator's tax number.";
        ? supplier_phone: String = "phone_postavshika", "The supplier's telephone.";
        ? supplier_name: String = "name_postavshika", "The supplier's name.";
    }
    /// How a receipt was paid, and by whom.
    #[derive(Default)]
    Payments {
        tax_system: String = "rezhim_nalog", "The seller's tax system. Sources disagree on its numbers.";
        cash: u64 = "money_nal", "In cash.";
        card: u64 = "money_electro", "By card.";
        prepaid: u64 = "money_predoplata", "From a prepayment.";
        credit: u64 = "money_postoplata", "On credit.";
        offset: u64 = "money_vstrecha", "In kind.";
        email: String = "client_email", "The customer's e-mail address, or nothing.";
        phone: String = "client_phone", "The customer's telephone, or nothing.";
        ? cashier_tax_id: String = "kassir_inn", "The cashier's tax number.";
        ? cashier: String = "kassir_fio", "The cashier's name.";
        ? buyer_tax_id: String = "inn_pokupatel", "The buyer's tax number.";
        ? buyer: String = "name_pokupatel", "The buyer's name.";
        ? extra: String = "dop_rekvizit_1192", "The additional attribute, fiscal tag 1192.";
    }
    /// The bottom line of a receipt.
    Total {
        operation: Operation = "priznak_rascheta", "Which way the money goes.";
        sum: u64 = "itog_cheka", "How much.";
    }
    /// The document behind a refund.
    #[derive(Default)]
    Correction {
        name: String = "name_doc_korr", "Its name.";
        date: u64 = "date_doc_korr", "Its date, in seconds since 1970.";
        number: String = "num_doc_korr", "Its number.";
    }
}

/// How the customer gets a receipt.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Delivery {
    /// By e-mail.
    Email,
    /// By text message.
    Phone,
    /// Not from the service: the machine shows a QR code.
    None,
}

impl Item {
    /// One piece of goods, paid in full.
    pub fn new(name: &str, price: u64, vat: Vat) -> Self {
        Self {
            name: name.into(),
            price,
            quantity: 1,
            sum: price,
            vat,
            settlement: Settlement::IN_FULL,
            subject: Subject::GOODS,
            agent_role: "none".into(),
            list_price: None,
            discount: None,
            agent: Agent::default(),
        }
    }
}

impl Receipt {
    /// The sale of `item`, paid by card, by a seller under `tax_system`.
    pub fn card_sale(item: Item, tax_system: &str) -> Self {
        Self {
            client: "vendwire".into(),
            delivery: Delivery::None,
            payments: Payments {
                tax_system: tax_system.into(),
                card: item.sum,
                ..Payments::default()
            },
            total: Total { operation: Operation::SALE, sum: item.sum },
            items: alloc::vec![item],
            order: None,
            correction: None,
            vending: None,
        }
    }
}
