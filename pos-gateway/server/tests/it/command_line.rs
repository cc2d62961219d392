//! The binary, as an operator uses it.

use crate::*;

#[test]
fn the_demo_needs_nothing() {
    let output = std::process::Command::new(PROGRAM).arg("demo").output().unwrap();
    let text = String::from_utf8(output.stdout).unwrap();
    assert!(output.status.success(), "{}", output.stderr.escape_ascii());
    assert!(
        text.contains("RUB: approved")
            && text.contains("RUB: declined")
            && text.ends_with("agree\n")
    );
}

#[tokio::test]
async fn from_an_empty_database_to_a_resolved_sale() {
    let mut world = World::new().await;
    world.config = world.site.config("test", "sqlite:new.db") + "poll_ms = 50\n";
    let identity = world.site.authority.issue("shop1").unwrap();
    std::fs::write(world.site.folder.join("t.pem"), identity.certificate).unwrap();
    std::fs::write(world.site.folder.join("t.key"), identity.key.expose()).unwrap();
    let run = async |line: &str| world.run(&line.split(' ').collect::<Vec<_>>()).await;
    let add = "terminal add 02:00:00:00:00:09 --owner 1 --terminal-id shop1 --merchant-id M --certificate t.pem --key";
    assert_eq!(run(&format!("{add} t.key")).await, (1, "error: there is no owner 1\n".into()));
    assert_eq!(run("owner add Ромашка").await, (0, "1\n".into()));
    assert_eq!(run(&format!("{add} gateway.key")).await.0, 1);
    assert_eq!(run(&format!("{add} t.key")).await.0, 0);
    assert!(run(&format!("{add} t.key")).await.1.contains("is there already"));
    assert_eq!(run(&format!("bank-host add {}", world.site.bank.address)).await.0, 0);
    assert_eq!(run("owner list").await.1, "id  name\n1   Ромашка\n");

    let node = world.process().await;
    let mut terminal = world.terminal(node.address, 9).await.unwrap();
    assert_eq!(buy(&mut terminal, 1).await, "settled");
    world.site.faults.set(Step::BankBooked, Fault::HangUp);
    assert_eq!(buy(&mut terminal, 2).await, "unknown");
    assert_eq!(run("transactions").await.1.lines().count(), 3);
    let unknown: serde_json::Value =
        serde_json::from_str(&run("transactions --unknown --json").await.1).unwrap();
    assert_eq!((&unknown["id"], &unknown["outcome"]), (&2.into(), &"unknown".into()));
    assert_eq!(run("resolve 1 declined").await.0, 1);
    assert_eq!(run("resolve 2 approved --rrn 2").await.0, 0);
    until(async || world.site.fiscal.count() == 2).await;
    assert_eq!(run("transactions --unknown").await, (0, String::new()));
}

#[tokio::test]
async fn a_wrong_configuration_is_explained_without_its_passwords() {
    let mut world = World::new().await;
    let good = world.config.clone();
    for (from, to, complaint) in [
        ("[bank]", "[bank]\nhost = 1", "unknown field `host`"),
        ("submit_url", "#", "missing field `submit_url`"),
        ("token = \"simulated\"", "token = \"hunter2", "line 16"),
        (
            "[terminals]",
            "[terminals]\nclient_ca = 'ca.pem'\nplain_listen = '127.0.0.1:0'",
            "only one",
        ),
    ] {
        world.config = good.replace(from, to);
        let (status, text) = world.run(&["transactions"]).await;
        assert!(status == 2 && text.contains(complaint) && !text.contains("hunter2"), "{text}");
    }
}

#[test]
fn the_shipped_configuration_is_valid_with_and_without_its_options() {
    let (folder, shipped) =
        (tempfile::tempdir().unwrap(), include_str!("../../deploy/gateway.toml"));
    let options =
        shipped.replace("\n# ", "\n## ").replace("\n#client_ca", "\n##").replace("\n#", "\n");
    for text in [shipped, &options] {
        std::fs::write(folder.path().join("gateway.toml"), text).unwrap();
        Config::read(&folder.path().join("gateway.toml")).unwrap();
    }
}
