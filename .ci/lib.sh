# Shared by the scripts in this folder. Moves to the top of the repository.
set -euo pipefail
shopt -s nullglob
cd "$(dirname "${BASH_SOURCE[0]}")/.."
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$PWD/target}

# The folders of the library crates. Folder x is the package vendwire-x.
libraries=()
for manifest in */Cargo.toml; do
    case ${manifest%/*} in
    examples | fuzz | peers) ;;
    *) libraries+=("${manifest%/*}") ;;
    esac
done

# features_of FOLDER: its features but `default`, one a line.
features_of() {
    awk '/^\[/ { inside = ($0 == "[features]") } inside && $2 == "=" && $1 != "default" { print $1 }' \
        "$1/Cargo.toml"
}

# has_feature FOLDER FEATURE
has_feature() {
    grep -qx -- "$2" <<<"$(features_of "$1")"
}
