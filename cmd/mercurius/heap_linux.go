package main

import "syscall"

// adviseHugePages ignores a refusal, which only costs time.
func adviseHugePages(memory []byte) { syscall.Madvise(memory, syscall.MADV_HUGEPAGE) }
