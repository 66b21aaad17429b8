"""The cube on disk: create, write a chunk, progress, open, verify.

Its promises. A file appears whole or not at all, and is on the disk before it appears. A chunk's
receipt follows its files, and the mark of a finished cube follows every receipt, so no moment of
failure leaves a cube that looks further on than it is. Writing a chunk twice does no harm. Every
byte that is read has passed a checksum. Only a cube's own files are ever replaced or removed.
"""
