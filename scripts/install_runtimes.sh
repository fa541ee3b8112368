#!/usr/bin/env bash
# Installs node20, node22, node24 and bun, or only those named, in dist/runtimes/bin.
set -euo pipefail
cd "$(dirname "$0")/.."
runtimes=$PWD/dist/runtimes

from_npm() {
  npm install --prefix "$folder" --no-audit --no-fund --loglevel=error "$1@$version" >/dev/null
  program=$folder/node_modules/.bin/$1
}

# Node's makers publish no npm package. The one named `node` is a third party's copy, so it serves
# only a machine that cannot get conda-forge's build.
install_node() {
  if ! command -v micromamba >/dev/null; then
    echo "micromamba is not installed, so Node $version comes from the npm package \`node\`." >&2
    from_npm node
    return
  fi
  program=$folder/bin/node
  [[ -x $program ]] && return
  rm -rf "$folder"
  micromamba create -q -y -p "$folder" --override-channels -c conda-forge "nodejs=$version"
}

(($#)) || set -- node20 node22 node24 bun
mkdir -p "$runtimes/bin"
for name; do
  case $name in
    node20) version=20.17.0 ;; # conda-forge's nearest to 20.16, the oldest that Coryl supports
    node22) version=22.22.3 ;;
    node24) version=24.16.0 ;;
    bun) version=1.5.0 ;;
    *) echo "There is no runtime named $name. Choose from node20, node22, node24 and bun." >&2 && exit 2 ;;
  esac
  folder=$runtimes/$name-$version
  if [[ $name == bun ]]; then from_npm bun; else install_node; fi
  ln -sf "$program" "$runtimes/bin/$name"
done
