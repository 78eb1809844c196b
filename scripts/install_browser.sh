#!/usr/bin/env bash
# Install Debian's Chromium for the tests of the mark editor, unless such a browser is on PATH already.
set -euo pipefail

for name in chromium chromium-browser google-chrome; do
  if command -v "$name" > /dev/null; then
    exit 0
  fi
done

as_root=(env DEBIAN_FRONTEND=noninteractive)
if [ "$(id -u)" != 0 ]; then
  as_root=(sudo --non-interactive "${as_root[@]}")
fi
if ! command -v apt-get > /dev/null || ! "${as_root[@]}" true 2> /dev/null; then
  echo "Installing Chromium needs apt-get and root. The tests that need a browser will be skipped." >&2
  exit 0
fi

"${as_root[@]}" apt-get update -qq
"${as_root[@]}" apt-get install -y -qq --no-install-recommends chromium fonts-dejavu-core
