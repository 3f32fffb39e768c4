package scan

import (
	"fmt"
	"os"
	"time"

	"mercurius/internal/program/entry"
)

var debugging = os.Getenv("MERCURIUS_PANIC") != ""
var timing = os.Getenv("T") != ""

type dbg struct {
	name        string
	start, last time.Time
	t           map[string]time.Duration
	n, work, rs int
}

func startDebug(s *scanner, e entry.Entry) *dbg {
	d := &dbg{name: s.Path + " " + s.Name(e), start: time.Now(), last: time.Now(), t: map[string]time.Duration{}}
	if os.Getenv("T") == "2" {
		fmt.Fprintln(os.Stderr, "START", d.name)
	}
	return d
}
func (d *dbg) mark(k string)      { d.t[k] += time.Since(d.last); d.last = time.Now() }
func (d *dbg) attempt(a *attempt) { d.mark("run"); d.n++; d.work += a.Work; d.rs = len(a.Routines) }
func (d *dbg) end(o *outcome) {
	if timing && o != nil {
		esc := ""
		if o.escape != nil {
			esc = "ESC " + o.escape.Pos.Short() + " " + o.escape.Message
		}
		fmt.Fprintf(os.Stderr, "T %.2f %s root=%.2f prep=%.2f run=%.2f n=%d work=%dk rs=%d %s f=%d size=%d st=%d %s %s %s\n", time.Since(d.start).Seconds(), d.name, d.t["root"].Seconds(), d.t["prep"].Seconds(), d.t["run"].Seconds(), d.n, d.work/1000, d.rs, o.Result, len(o.findings), o.Size, o.States, o.ReasonPos.Short(), o.Reason, esc)
	}
}
