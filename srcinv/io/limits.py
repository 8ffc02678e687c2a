"""Limits on input. Each lies well above real use, and is checked before the work is done."""

MIB, GIB = 2**20, 2**30

RECORD_FILE_BYTES = 2 * GIB  # a day of three channels at 1 kHz takes 1 GiB
TEXT_RECORD_BYTES = 256 * MIB  # the longest K-NET files take 1 MiB
TABLE_BYTES = 4 * GIB  # a million spectra at 100 frequencies take 1.2 GiB
SETTINGS_BYTES = 16 * MIB
SAMPLES = 200_000_000  # per channel and file: two days at 1 kHz
SAMPLING_HZ = (1.0, 100_000.0)
ARCHIVE_DEPTH = 6  # a NIED download, zipped again, has 4 layers
ARCHIVE_MEMBERS = 5_000_000
ARCHIVE_BYTES = 500 * GIB
# Records compress about 5 times, and a dead channel about 300 times.
ARCHIVE_RATIO = 400
ARCHIVE_FREE_BYTES = 64 * MIB  # unpacked before the ratio applies
