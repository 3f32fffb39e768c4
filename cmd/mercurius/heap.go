package main

import (
	"os"
	"runtime"
	"runtime/debug"
)

// Most of the time on a large input would go to the first touch of each page, and to
// collecting a heap that has little garbage. So the heap is prepared for what is to come.

const (
	heapPerByte = 45 // of a protocol's text
	heapFloor   = 32 << 20
	heapCeiling = 1 << 30
)

// prepareHeap guesses the need from the command line. Small files are done before it would pay.
// The ballast is never touched, so it takes no memory. While it lives it puts off collections.
func prepareHeap(args []string) (ballast []byte) {
	if len(args) > 0 && args[0] == "scan" {
		relaxCollector()
	}
	need := int64(0)
	for _, arg := range args {
		if info, err := os.Stat(arg); err == nil && info.Mode().IsRegular() {
			need += heapPerByte * info.Size()
		}
	}
	if loadsGo := need == 0 && len(args) > 0 && args[0] == "verify"; loadsGo || need > heapFloor/4 {
		ballast = make([]byte, heapFloor+min(need, heapCeiling)/2)
		adviseHugePages(make([]byte, 3*heapFloor+min(need, heapCeiling)))
		runtime.GC() // frees those pages for the heap, which keeps the advice
	}
	return ballast
}

// relaxCollector is for a search, whose states soon die while the loaded packages stay. At Go's
// usual pace a third of its time would go to marking those. The user's own settings come first.
func relaxCollector() {
	const percent, limit = 400, 1500 << 20
	if os.Getenv("GOGC") == "" && os.Getenv("GOMEMLIMIT") == "" {
		debug.SetGCPercent(percent)
		debug.SetMemoryLimit(limit)
	}
}
