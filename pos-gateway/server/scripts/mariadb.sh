# Private MariaDB servers for the scripts that source this file: on loopback, in a temporary
# folder, and gone when the script ends.
set -euo pipefail
PATH=$PATH:/usr/sbin
server=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
work=$(mktemp -d)
chmod 755 "$work"
# Each process that was started here, by name.
declare -A pids=()

stop_all() {
    local pid
    for pid in "${pids[@]}"; do kill "$pid" 2>/dev/null || true; done
    for pid in "${pids[@]}"; do
        timeout 30 tail --pid "$pid" -s 0.1 -f /dev/null || kill -9 "$pid" 2>/dev/null || true
    done
    rm -rf "$work"
}
trap stop_all EXIT

# need PACKAGE...: installs those of Debian's packages that are missing.
need() {
    local package missing=() sudo=()
    for package; do
        [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] ||
            missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    ((EUID == 0)) || sudo=(sudo)
    "${sudo[@]}" apt-get update -qq
    "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -qq -y --no-install-recommends "${missing[@]}" >/dev/null
}

# free_ports: the first of ten ports that nothing uses, below the range that the system hands out.
free_ports() {
    local first port
    while first=$((20000 + RANDOM % 1200 * 10)); do
        for ((port = first; port < first + 10; port++)); do
            if grep -qs ":$(printf %04X "$port") " /proc/net/tcp{,6}; then continue 2; fi
        done
        echo "$first"
        return
    done
}

# await SECONDS WHAT COMMAND...: repeats the command until it succeeds.
await() {
    local end=$((SECONDS + $1)) what=$2
    shift 2
    until "$@" 2>/dev/null; do
        if ((SECONDS > end)); then
            tail -n 15 "$work"/*/*.log >&2
            echo "gave up waiting until $what" >&2
            exit 1
        fi
        sleep 0.2
    done
}

# sql NAME STATEMENTS
sql() {
    mariadb --no-defaults --socket "$work/$1/socket" --user root --batch --skip-column-names -e "$2"
}

# create_server NAME PORT [OPTION_FILE...]: its settings are those files', then standard input's.
create_server() {
    local home=$work/$1 port=$2
    shift 2
    mkdir "$home"
    cat "$server/deploy/mariadb.cnf" "$@" - >"$home/my.cnf"
    cat >>"$home/my.cnf" <<END
[mariadbd]
datadir = $home/data
tmpdir = $home
socket = $home/socket
pid-file = $home/pid
log-error = $home/error.log
bind-address = 127.0.0.1
port = $port
END
    if ((EUID == 0)); then
        echo "user = mysql" >>"$home/my.cnf"
        chown mysql "$home"
    fi
    mariadb-install-db --defaults-file="$home/my.cnf" --auth-root-authentication-method=normal \
        --skip-test-db --skip-name-resolve >"$home/install.log" 2>&1
}

# start_server NAME [OPTION...]
start_server() {
    local name=$1
    shift
    mariadbd --defaults-file="$work/$name/my.cnf" "$@" >>"$work/$name/output.log" 2>&1 &
    pids[$name]=$!
    await 120 "$name answers" sql "$name" "DO 1"
}

# create_user NAME: adds a user with every right and a new password, and sets `login`.
create_user() {
    local password=$SRANDOM$SRANDOM$SRANDOM
    sql "$1" "CREATE USER gateway@'127.0.0.1' IDENTIFIED BY '$password';
        GRANT ALL ON *.* TO gateway@'127.0.0.1'; CREATE DATABASE gateway;
        DROP USER IF EXISTS root@'127.0.0.1', root@'::1'"
    login=gateway:$password
}

# build [--release]: sets `gateway` to the binary that VENDWIRE_GATEWAY names, or else builds one.
build() {
    gateway=${VENDWIRE_GATEWAY:-}
    [[ -z $gateway ]] || return 0
    gateway=$(cargo build --manifest-path "$server/Cargo.toml" --message-format json-render-diagnostics "$@" |
        sed -n 's/.*"executable":"\([^"]*\)".*/\1/p')
}
