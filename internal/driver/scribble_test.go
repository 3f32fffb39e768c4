package driver

import (
	"flag"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"golang.org/x/tools/txtar"

	"mercurius/internal/diag"
	"mercurius/internal/machine"
	"mercurius/internal/presburger"
	"mercurius/internal/scribble"
)

var corpus = flag.String("scribble", "", "a `folder` with scribble-java's tests, and their verdicts in verdicts.tsv")

// TestScribble checks each file at the top of an archive. Those in folders are there to be imported.
// A name such as x.inbox.scr gives the channels.
func TestScribble(t *testing.T) {
	eachArchive(t, "scribble", func(t *testing.T, archive *txtar.Archive) {
		dir := t.TempDir()
		for _, file := range archive.Files {
			write(t, filepath.Join(dir, file.Name), string(file.Data))
		}
		for _, path := range protocolFilesIn(dir) {
			t.Run(filepath.Base(path), func(t *testing.T) {
				o := Options{Solver: presburger.New(), Scribble: scribble.Options{ImportPath: []string{dir}}}
				if parts := strings.Split(filepath.Base(path), "."); len(parts) == 3 {
					if err := o.Scribble.Channels.Set(parts[1]); err != nil {
						t.Fatal(err)
					}
				}
				expect(t, Check([]string{path}, o), path)
				crossCheck(t, path, o)
			})
		}
	})
}

// TestScribbleCorpus logs the table of docs/scribble.md, and cross-checks each file with all four kinds of channel.
func TestScribbleCorpus(t *testing.T) {
	if *corpus == "" {
		t.Skip("it needs -scribble")
	}
	verdicts, err := os.ReadFile(filepath.Join(*corpus, "verdicts.tsv"))
	if err != nil {
		t.Fatal(err)
	}
	counts := map[string]int{}
	for line := range strings.Lines(string(verdicts)) {
		name, label, _ := strings.Cut(strings.TrimSpace(line), "\t")
		for channels := range scribble.Single + 1 {
			o := Options{Solver: presburger.New(), Scribble: scribble.Options{Channels: channels, ImportPath: []string{*corpus}}}
			counts[channels.String()+" "+label+" "+crossCheck(t, filepath.Join(*corpus, name), o)]++
		}
	}
	for _, row := range slices.Sorted(maps.Keys(counts)) {
		t.Log(row, counts[row])
	}
	if counts["directed good verified"]*100 < strings.Count(string(verdicts), "\tgood")*95 {
		t.Error("less than 95% of the good files are accepted")
	}
}

// crossCheck holds the verdict on a Scribble file to that on its .mer text, and to the machine.
// It returns the verdict, or the kind of the first finding.
func crossCheck(t *testing.T, path string, o Options) string {
	report, outcome := Check([]string{path}, o), "verified"
	if len(report.Findings) > 0 {
		outcome = string(report.Findings[0].Kind)
	}
	var text, again strings.Builder
	if refusal := Format(&text, []string{path}, Layout{}, o); len(refusal.Findings) > 0 {
		if refusal.Verdict() != report.Verdict() {
			t.Errorf("%s: check says %s, but fmt %s", path, report.Verdict(), refusal.Verdict())
		}
		return outcome
	}
	printed := filepath.Join(t.TempDir(), "printed.mer")
	write(t, printed, text.String())
	if Format(&again, []string{printed}, Layout{}, o); again.String() != text.String() {
		t.Errorf("%s: fmt changes\n%s\nto\n%s", path, &text, &again)
	} else if verdict := Check([]string{printed}, o).Verdict(); verdict != report.Verdict() {
		t.Errorf("%s: check says %s, but %s of\n%s", path, report.Verdict(), verdict, &text)
	}
	all := Schedule{All: true, Limits: machine.Limits{States: 100_000, Lead: 4}}
	if found := Run(path, all, o); (found.Verdict() == diag.Failed) != (report.Verdict() == diag.Failed) {
		t.Errorf("%s with %s channels: check says %s, but the machine %v", path, o.Scribble.Channels, outcome, found.Findings)
	}
	// A sender can get any number of rounds ahead, so only with bounded buffers can the search end.
	if outcome == "verified" && *corpus != "" && o.Scribble.Channels == scribble.Directed {
		all.Limits.Lead = 8
		if write(t, printed, withCapacity(text.String(), "2")); Run(printed, all, o).Verdict() != diag.Verified {
			t.Logf("%s: the machine does not verify it with buffers of 2: %s", path, Run(printed, all, o).Findings[0].Message)
		}
	}
	return outcome
}

func withCapacity(text, capacity string) string {
	return regexp.MustCompile(`; chan [^)]*`).ReplaceAllStringFunc(text, func(list string) string {
		return strings.ReplaceAll(list, ",", "["+capacity+"],") + "[" + capacity + "]"
	})
}
