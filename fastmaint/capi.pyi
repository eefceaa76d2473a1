# This module holds C functions only: capi.pxd declares them.
