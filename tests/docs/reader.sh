# The shell in which a page's commands run. Any failure ends it, and curl reaches only the tests' service.
set -euo pipefail
: > .replies

morrow() { "$PYTHON" -P -m app.cli.main "$@"; }

latest() { grep -aoE "\"$1_[0-9a-f]{16,}" .replies | tail -n 1 | tr -d '"'; }

# As a reader would, it puts the latest id in place of ds_… or job_….
curl() {
  local kind
  for kind in ds job; do
    case "$*" in *"$kind"_…*) set -- "${@//${kind}_…/$(latest $kind)}" ;; esac
  done
  command curl --disable --silent --show-error --fail-with-body --noproxy '*' \
    --connect-to "::${MORROW_URL#http://}" "$@" | tee -a .replies ||
    { tail -c 1000 .replies >&2; kill $$; }
}
