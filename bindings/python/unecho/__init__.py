"""Acoustic echo cancellation.

`far` is what the loudspeaker played and `mic` what the microphone heard. The result is the local
talker without the echo. `cancel` takes a whole recording, `Canceller` a live stream, and
`cancel_files` a corpus.
"""

from unecho import _native
from unecho._batch import Files, Outcome, cancel_files
from unecho._canceller import Canceller
from unecho._options import Options
from unecho._recording import cancel
from unecho._stats import Stats

__all__ = ["Canceller", "Files", "Options", "Outcome", "Stats", "cancel", "cancel_files"]
__version__: str = _native.version()
