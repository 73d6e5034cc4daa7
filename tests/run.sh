#!/usr/bin/env bash
# Installs what the tests need, lints, builds and tests. Arguments go to `dotnet test`.
set -euo pipefail
cd "$(dirname "$0")/.."
export DOTNET_NOLOGO=1 DOTNET_CLI_TELEMETRY_OPTOUT=1

as_root=()
[ "$(id -u)" = 0 ] || as_root=(sudo)

missing=()
[ -e /usr/include/SoapySDR/Device.hpp ] || missing+=(libsoapysdr-dev)
command -v g++ >/dev/null || missing+=(g++)
command -v ffmpeg >/dev/null || missing+=(ffmpeg)
command -v chromium >/dev/null || missing+=(chromium)
command -v npx >/dev/null || missing+=(npm)
command -v systemd-analyze >/dev/null || missing+=(systemd)
command -v mypy >/dev/null || missing+=(mypy)
command -v pyflakes3 >/dev/null || missing+=(pyflakes3)
for module in numpy:numpy scipy:scipy torch:torch PIL:pil; do
    [ -d "/usr/lib/python3/dist-packages/${module%:*}" ] || missing+=("python3-${module#*:}")
done
if [ ${#missing[@]} -gt 0 ]; then
    { "${as_root[@]}" apt-get update -qq &&
        "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends "${missing[@]}" >/dev/null; } ||
        echo "Could not install ${missing[*]}; the tests that need them will skip, or fail in CI."
fi

# SoapySDR is to see the virtual radio and no other driver: some search the network.
if [ -e /usr/include/SoapySDR/Device.hpp ]; then
    loopback/virtual-radio/build.sh
    export SOAPY_SDR_PLUGIN_PATH=$PWD/artifacts/virtual-radio SOAPY_SDR_ROOT=$PWD/artifacts/virtual-radio

    # The tests of Debian's real drivers point a process of their own at these. The download needs current package lists.
    loopback/stand-ins/build.sh || { "${as_root[@]}" apt-get update -qq && loopback/stand-ins/build.sh; } ||
        echo "Could not build the stand-ins; the tests of the real drivers will skip, or fail in CI."
fi

dotnet build -c Release --disable-build-servers -v quiet
dotnet format --verify-no-changes --no-restore
npx --yes --package typescript@5.9.3 tsc --project src/RobustNtc.Cli/View/page
pyflakes3 examples src tests
mypy

results=artifacts/test-results
rm -rf $results
mkdir -p $results
run_tests() {
    dotnet test -c Release --no-build --results-directory $results --logger "trx;LogFileName=$1.trx" "${@:2}" >"$results/$1.log" 2>&1
}

# A process runs one test at a time, and many tests mostly wait. So the classes are shared among three processes.
every_third() { find tests -name '*Tests.cs' -printf '%f\n' | sort | awk -v part="$1" -v is="$2" 'NR % 3 == part { print "FullyQualifiedName" is "." substr($0, 1, length - 2) }'; }
runs=()
if [ $# -gt 0 ]; then
    run_tests chosen "$@" & runs+=($!)
else
    run_tests first --filter "$(every_third 1 '~' | paste -s -d '|')" & runs+=($!)
    run_tests second --filter "$(every_third 2 '~' | paste -s -d '|')" & runs+=($!)
    run_tests rest --filter "$({ every_third 1 '!~'; every_third 2 '!~'; } | paste -s -d '&')" & runs+=($!)
fi
status=0
for run in "${runs[@]}"; do wait "$run" || status=$?; done
cat $results/*.log
count() { cat $results/*.trx | grep -c "<UnitTestResult .*outcome=\"$1\"" || true; }
echo "$(count NotExecuted) skipped"
echo "$(count Passed) passed, $(count Failed) failed"
exit $status
