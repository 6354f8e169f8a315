#!/usr/bin/env bash
# Makes a short call with a distorting loudspeaker and double talk in the folder $2, cancels its
# echo with the command $1, and measures the result.
set -euo pipefail
export LC_ALL=C

unecho=$(realpath "$1")
mkdir -p "$2"
cd "$2"

readonly converged_s=3 double_talk_s=8 end_s=15

# -R makes the noise repeatable, and -D leaves dither out.
sox() { command sox -R -D -V1 "$@"; }

# speak VOICE TEXT FILE [EFFECT...]
speak() {
  espeak-ng -v "$1" -s 155 --stdout "$2" |
    sox -t wav - "$3" gain -6 rate 16k "${@:4}" pad 0 $end_s trim 0 $end_s
}

# level_db FILE FROM_S TO_S
level_db() { sox "$1" -n trim "$2" "=$3" stats 2>&1 | awk '/^RMS lev dB/ { print $4 }'; }

# drop_db BEFORE AFTER FROM_S TO_S
drop_db() {
  awk -v before="$(level_db "$1" "$3" "$4")" -v after="$(level_db "$2" "$3" "$4")" \
    'BEGIN { printf "%.1f", before - after }'
}

speak en-us "Good morning. I am the voice at the far end of this call, and I am coming out of a
  small loudspeaker that is turned up much too far. Your microphone hears me as well as it hears
  you, so without some help I would have to listen to my own echo all day long." far.wav norm -3
speak en-gb+f3 "Sorry to interrupt. I am the one in the room, and every word of mine should get
  through, even while you keep on talking." near.wav norm -12 pad $double_talk_s

# The loudspeaker clips and has no bass. The room reverberates, and the echo comes 120 ms late.
sox far.wav echo.wav gain 8 gain -12 highpass 150 reverb 25 50 40 channels 1 \
  pad 0.12 trim 0 $end_s norm -12
sox -n -r 16k -b 16 noise.wav synth $end_s whitenoise gain -65
sox -m -v 1 echo.wav -v 1 near.wav -v 1 noise.wav mic.wav

"$unecho" cancel --far far.wav --mic mic.wav --out out.wav

# All that differs from the near talker counts against the result, damage to the voice included.
sox -m -v 1 out.wav -v -1 near.wav error.wav
tee report.txt <<REPORT

Echo reduction
  far end alone (${converged_s}-${double_talk_s} s):  $(drop_db mic.wav out.wav $converged_s $double_talk_s) dB
  double talk (${double_talk_s}-${end_s} s):   $(drop_db echo.wav error.wav $double_talk_s $end_s) dB, with any damage to the voice counted as echo

The files are in $PWD
  far.wav   what the loudspeaker played
  mic.wav   what the microphone heard
  out.wav   the same without the echo
  near.wav  the near talker alone, to compare with
REPORT
rm echo.wav noise.wav error.wav
