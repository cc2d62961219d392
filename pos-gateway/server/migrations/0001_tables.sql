-- The eight tables. Times are UTC. Words in braces stand for what the two dialects spell differently.

CREATE TABLE IF NOT EXISTS Owners (
    ID {ID},
    Name VARCHAR(255) NOT NULL,
    KassaID VARCHAR(64),
    KassaToken VARCHAR(128)
) {OPTIONS};

CREATE TABLE IF NOT EXISTS Terminals (
    ID {ID},
    TerminalMac BIGINT NOT NULL UNIQUE,
    SSLCert TEXT NOT NULL,
    SSLKey TEXT NOT NULL,
    TerminalID VARCHAR(8) NOT NULL UNIQUE,
    MerchantID VARCHAR(15) NOT NULL,
    Version INTEGER,
    Ping INTEGER,
    LastOnlineTime DATETIME,
    OwnerID BIGINT NOT NULL,
    Address VARCHAR(256),
    Place VARCHAR(256),
    FOREIGN KEY (OwnerID) REFERENCES Owners (ID)
) {OPTIONS};

CREATE TABLE IF NOT EXISTS Sessions (
    ID {ID},
    IP BIGINT,
    TerminalMac BIGINT NOT NULL,
    TimeStart DATETIME NOT NULL,
    TimeEnd DATETIME,
    Peer VARCHAR(64) NOT NULL
) {OPTIONS};

CREATE TABLE IF NOT EXISTS Log (
    ID {ID},
    SessionID BIGINT,
    Time DATETIME NOT NULL,
    LogPart INTEGER NOT NULL,
    LogType INTEGER NOT NULL,
    LogCode INTEGER NOT NULL,
    Text VARCHAR(1000) NOT NULL
) {OPTIONS};

CREATE TABLE IF NOT EXISTS PacketLog (
    ID {ID},
    SessionID BIGINT,
    Type INTEGER NOT NULL,
    Time DATETIME NOT NULL,
    Direction INTEGER NOT NULL,
    Data BLOB NOT NULL
) {OPTIONS};

CREATE TABLE IF NOT EXISTS VpcHosts (
    ID {ID},
    IP BIGINT,
    Port INTEGER NOT NULL,
    Name VARCHAR(255)
) {OPTIONS};

CREATE TABLE IF NOT EXISTS ResponseDescriptions (
    ResponseCode INTEGER NOT NULL PRIMARY KEY,
    Description VARCHAR(255) NOT NULL
) {OPTIONS};

-- The receipt queue is these rows too, so that one statement approves a sale and queues its receipt.
CREATE TABLE IF NOT EXISTS Transactions (
    ID {ID},
    Summ BIGINT NOT NULL,
    RRN VARCHAR(48),
    ApprovalNumber VARCHAR(24),
    ResponseCode INTEGER,
    TerminalID VARCHAR(8) NOT NULL,
    TerminalMac BIGINT NOT NULL,
    Time DATETIME NOT NULL,
    Result INTEGER,
    Kassa_fn VARCHAR(64),
    Kassa_i VARCHAR(64),
    Kassa_fd VARCHAR(64),
    Kassa_qr VARCHAR(255),
    OwnerID BIGINT NOT NULL,
    Currency VARCHAR(3) NOT NULL,
    Node VARCHAR(32) NOT NULL,
    Ordinal BIGINT NOT NULL,
    Trace INTEGER NOT NULL,
    Fingerprint VARCHAR(64) UNIQUE,
    Answered INTEGER NOT NULL DEFAULT 0,
    Note VARCHAR(255),
    ReceiptID VARCHAR(32) NOT NULL,
    ReceiptState VARCHAR(16),
    ReceiptDue BIGINT,
    ReceiptTries INTEGER NOT NULL DEFAULT 0,
    Nuid VARCHAR(64),
    Qnuid VARCHAR(64),
    UNIQUE (TerminalID, Ordinal)
) {OPTIONS};

CREATE INDEX {IF NOT EXISTS} TransactionsByReceiptDue ON Transactions (ReceiptDue);
