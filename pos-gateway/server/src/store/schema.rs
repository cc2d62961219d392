//! Versioned migrations.

use anyhow::{Result, ensure};

use super::{Pool, Store, args, is_duplicate, mysql_number};
use crate::clock;

/// Version n is the nth of these. MySQL cannot undo half a migration and two nodes may start at
/// once, so every statement must be harmless to repeat.
const MIGRATIONS: &[&str] = &[include_str!("../../migrations/0001_tables.sql")];

const VERSIONS: &str = "CREATE TABLE IF NOT EXISTS SchemaVersions \
    (Version INTEGER NOT NULL PRIMARY KEY, Time DATETIME NOT NULL) {OPTIONS}";
const INDEX_EXISTS: u16 = 1061;

impl Store {
    pub(super) async fn migrate(&self) -> Result<()> {
        self.define(VERSIONS).await?;
        let versions = self.rows::<(i64,)>("SELECT Version FROM SchemaVersions", &[]).await?;
        let current = versions.into_iter().map(|(version,)| version).max().unwrap_or(0);
        let known = MIGRATIONS.len() as i64;
        ensure!(current <= known, "they are at version {current}, and this program knows {known}");
        for (version, migration) in
            (1i64..).zip(MIGRATIONS).filter(|(version, _)| *version > current)
        {
            for statement in migration.split(';').filter(|statement| !statement.trim().is_empty()) {
                self.define(statement).await?;
            }
            let sql = "INSERT INTO SchemaVersions (Version, Time) VALUES (?, ?)";
            match self.run(sql, &args![version, clock::stamp()]).await {
                Err(error) if !is_duplicate(&error) => return Err(error),
                _ => {}
            }
        }
        Ok(())
    }

    async fn define(&self, statement: &str) -> Result<()> {
        let [id, options, if_not_exists] = match self.0 {
            Pool::Sqlite(_) => ["INTEGER PRIMARY KEY AUTOINCREMENT", "", "IF NOT EXISTS"],
            Pool::MySql(_) => [
                "BIGINT NOT NULL AUTO_INCREMENT PRIMARY KEY",
                "ENGINE = InnoDB DEFAULT CHARSET = utf8mb4",
                "",
            ],
        };
        let sql = statement.replace("{ID}", id).replace("{OPTIONS}", options);
        match self.run(&sql.replace("{IF NOT EXISTS}", if_not_exists), &[]).await {
            Err(error) if error.downcast_ref().and_then(mysql_number) != Some(INDEX_EXISTS) => {
                Err(error)
            }
            _ => Ok(()),
        }
    }
}
