"""Acoustic echo cancellation.

`far` is what the loudspeaker played and `mic` what the microphone heard. The result is the local
talker without the echo. `cancel` takes a whole recording, `Canceller` a live stream, and
`cancel_files` a corpus.
"""

from unecho import _native
from unecho._batch import Files, Outcome, cancel_files
from unecho._canceller import Canceller, QueueFullError
from unecho._fields import Options, Stats
from unecho._recording import cancel

__all__ = [
    "Canceller",
    "Files",
    "Options",
    "Outcome",
    "QueueFullError",
    "Stats",
    "cancel",
    "cancel_files",
]
__version__: str = _native.version()
