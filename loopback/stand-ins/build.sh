#!/usr/bin/env bash
# Unpacks Debian's SoapySDR modules into a folder, and builds the stand-in vendor libraries beside them. It installs nothing.
set -euo pipefail
source_folder=$(cd "$(dirname "$0")" && pwd)
out=${1:-$source_folder/../../artifacts/stand-ins}
mkdir -p "$out"
cd "$out"

if [ ! -d packages ]; then
    rm -rf download
    mkdir download
    (
        cd download
        apt-get -qq -o APT::Sandbox::User="$(id -un)" download \
            soapysdr0.8-module-{hackrf,rtlsdr,bladerf} lib{hackrf,rtlsdr,bladerf}-dev
        for package in *.deb; do dpkg -x "$package" unpacked; done
    )
    mv download/unpacked packages
    rm -r download
fi

# Arguments: the library's name, and its module's file. A module is put in place only after its stand-in, since without one it would
# load the vendor's library and could open a real radio.
build() {
    local module soname
    module=$(echo packages/usr/lib/*/SoapySDR/modules0.8/"$2")
    soname=$(readelf -d "$module" | sed -n "s/.*\[\(lib$1[^]]*\)\]/\1/Ip")

    # Whatever the module imports and the stand-in lacks returns -8, which is libbladeRF's "unsupported".
    nm -D -u "$module" | awk -v prefix="^$1_" '$2 ~ prefix { print "__attribute__((weak)) int " $2 "(void) { return -8; }" }' |
        gcc -fPIC -x c -c - -o "$1-rest.o"

    # The front end is cheap only if its sums are vectorised, which takes these three -f options.
    g++ -std=c++17 -O3 -fno-trapping-math -fassociative-math -fno-signed-zeros -Wall -Wextra -Werror -shared -fPIC -pthread \
        -isystem packages/usr/include -Wl,-soname,"$soname" "$source_folder/$1.cpp" "$1-rest.o" -o "lib/$soname"
    rm "$1-rest.o"
    cp "$module" modules/
}

rm -rf modules
mkdir -p lib modules
build hackrf libHackRFSupport.so
build rtlsdr librtlsdrSupport.so
build bladerf libbladeRFSupport.so
