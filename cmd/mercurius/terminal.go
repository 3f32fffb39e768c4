package main

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"runtime"
	"sync"
	"time"

	"golang.org/x/term"

	"mercurius/internal/diag"
)

// terminalWidth returns 0 unless w is a terminal that understands escape codes.
func terminalWidth(w io.Writer) int {
	const unstated = 80
	file, ok := w.(*os.File)
	if !ok || !term.IsTerminal(int(file.Fd())) || os.Getenv("TERM") == "dumb" {
		return 0
	} else if runtime.GOOS == "windows" && os.Getenv("WT_SESSION")+os.Getenv("TERM")+os.Getenv("TERM_PROGRAM") == "" {
		return 0 // the old console prints them as text
	} else if width, _, _ := term.GetSize(int(file.Fd())); width > 0 {
		return width
	}
	return unstated
}

// An output is standard output or standard error. Writing to it takes the status line away first.
type output struct {
	to      io.Writer
	palette diag.Palette
	status  *statusLine
	failure error // the first
}

func newOutput(w io.Writer, status *statusLine) *output {
	if terminalWidth(w) > 0 && os.Getenv("NO_COLOR") == "" {
		return &output{to: w, palette: diag.Coloured, status: status}
	}
	return &output{to: w, status: status}
}

func (o *output) Write(text []byte) (int, error) {
	o.status.end()
	n, err := o.to.Write(text)
	o.failure = cmp.Or(o.failure, err)
	return n, err
}

func (o *output) writeText(report diag.Report) error { return report.WriteIn(o, o.palette) }

// A statusLine says on a terminal what long work is at.
type statusLine struct {
	to    io.Writer
	width int

	mutex        sync.Mutex
	activity     string
	shown, ended bool
}

// patience is how long work goes on before it gets a status line.
const patience = time.Second

// eraseLine takes the cursor to the start of an empty line.
const eraseLine = "\r\x1b[K"

func startStatusLine(w io.Writer) *statusLine {
	s, start := &statusLine{to: w, width: terminalWidth(w), activity: "working"}, time.Now()
	if s.width > 0 {
		time.AfterFunc(patience, func() {
			for s.show(time.Since(start)) {
				time.Sleep(patience / 5)
			}
		})
	}
	return s
}

func (s *statusLine) set(activity string) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.activity = activity
}

// show reports whether the work still goes on.
func (s *statusLine) show(elapsed time.Duration) bool {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if !s.ended {
		// A line that wraps could not be erased.
		line := []rune(fmt.Sprintf("%ds  %s", int(elapsed.Seconds()), diag.Printable(s.activity)))
		fmt.Fprint(s.to, eraseLine, string(line[:min(len(line), s.width-1)]))
		s.shown = true
	}
	return !s.ended
}

func (s *statusLine) end() {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.shown {
		io.WriteString(s.to, eraseLine)
	}
	s.shown, s.ended = false, true
}
