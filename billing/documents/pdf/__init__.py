"""The printed documents: plain values in, PDF bytes out."""
