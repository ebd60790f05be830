#!/bin/sh
# Mutastructura @VERSION@ for @TARGET@, offline form: this script, then a gzipped tar of the
# official Deno binary and the program. The first run unpacks it into a private cache folder.
# Variables are prefixed so that none of the caller's is overwritten.

mts_files='@FILES@'

mts_fail() {
  printf 'mutastructura: %s\n' "$1" >&2
  exit 1
}

# Whether $1 is a folder of this user's, made now if need be.
mts_own() {
  [ -e "$1" ] || command -p mkdir -p -m 700 "$1" 2>/dev/null
  [ -d "$1" ] && [ -O "$1" ]
}

# Every file is looked for, because cleaners of temporary folders remove the least used.
mts_unpacked() {
  for mts_file in $mts_files; do [ -s "$1/$mts_file" ] || return 1; done
}

# Files arrive by rename, each whole, so any number of first runs may do this at once.
mts_unpack() (
  PATH=/usr/bin:/bin:$PATH
  umask 077
  mkdir -p "$1" 2>/dev/null && stage=$(mktemp -d "$1/unpacking.XXXXXX" 2>/dev/null) || exit 2
  trap 'rm -rf "$stage"' EXIT
  trap 'exit 1' HUP INT TERM
  sum=$(tail -n +@ARCHIVE_LINE@ <"$2" | { sha256sum 2>/dev/null || shasum -a 256; }) ||
    mts_fail 'Unpacking needs sha256sum or shasum.'
  [ "${sum%% *}" = @SHA256@ ] ||
    mts_fail "$2 is damaged: its checksum does not match. Copy or download it again."
  tail -n +@ARCHIVE_LINE@ <"$2" | (cd "$stage" && tar -xozmf -) && mv -f "$stage"/* "$1" || exit 2
)

# Whether the program can run from the cache folder $1. Sets mts_home.
mts_settle() {
  [ ! -L "$1" ] && mts_own "$1" || return 1
  mts_home=$1/@VERSION@-@ID@
  if ! mts_unpacked "$mts_home"; then
    mts_unpack "$mts_home" "$mts_self"
    [ $? != 1 ] || exit 1
    mts_unpacked "$mts_home" || return 1
  fi
  [ -x "$mts_home/deno" ]
}

# The folder around the cache must be this user's too, or its owner could swap the cache.
mts_settle_in() {
  case $1 in /*) mts_own "$1" && mts_settle "$1/mutastructura" ;; *) false ;; esac
}

mts_self=$0
mts_settle_in "$XDG_CACHE_HOME" ||
  { [ -O "$HOME" ] && mts_settle_in "$HOME/.cache"; } ||
  mts_settle "/tmp/mutastructura-$(command -p id -u)" ||
  mts_fail 'Nowhere to unpack. Set XDG_CACHE_HOME to a folder of yours that allows programs to run.'

export @ENVIRONMENT@
export DENO_DIR="$mts_home/code-cache" MUTASTRUCTURA_FORM='offline executable'
exec "$mts_home/deno" run @FLAGS@ "$mts_home/@ENTRY@" "$@"
