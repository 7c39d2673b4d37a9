"""The files of banks and of the accounting software: plain values to bytes and back, with no database."""
