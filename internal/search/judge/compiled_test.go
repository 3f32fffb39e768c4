package judge

import (
	"context"
	"fmt"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"
)

// Each run of a compiled program is a process, whose main blocks once the program has started. So Go's runtime
// always ends it: with a panic, or with a list of the goroutines when none can move any more.

// compiledMain varies the schedule at each pause.
const compiledMain = `package main

import (
	"math/rand/v2"
	"os"
	"runtime"
	"time"
)

func report(result int) { println("result", result) }

var eagerness = 2 + rand.IntN(12)

//go:noinline
func pause() {
	switch rand.IntN(eagerness) {
	case 0, 1, 2:
		runtime.Gosched()
	case 3:
		for start := time.Now(); time.Since(start) < 30*time.Microsecond; {
			runtime.Gosched()
		}
	}
}

func main() {
	go programs[os.Args[1]]()
	select {}
}

var programs = map[string]func(){
%s}
`

// A binary has many programs.
type binary struct{ path string }

func (m module) compile(t *testing.T, source string, programs []program) binary {
	var table strings.Builder
	for _, p := range programs {
		fmt.Fprintf(&table, "%q: %s,\n", p.name, p.name)
	}
	m.write(t, "compiled/programs.go", source)
	m.write(t, "compiled/main.go", fmt.Sprintf(compiledMain, &table))
	b := binary{filepath.Join(m.dir, "programs.exe")}
	m.goCommand(t, "build", "-gcflags=-N -l", "-o", b.path, "./compiled")
	return b
}

// run returns the outcomes of some runs. With a data race only one thread is used, since the search assumes sequential consistency.
func (b binary) run(t *testing.T, p program, runs int) outcomes {
	shown := outcomes{}
	for i := range runs {
		threads := 1 + i%2
		if p.uses[racy] || p.uses["mutex"] {
			threads = 1
		}
		shown[parseOutcome(t, b.output(t, p, threads))] = true
	}
	return shown
}

func (b binary) output(t *testing.T, p program, threads int) string {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	command := exec.CommandContext(ctx, b.path, p.name)
	command.Env = []string{"GOTRACEBACK=all", fmt.Sprint("GOMAXPROCS=", threads)}
	output, err := command.CombinedOutput()
	if command.ProcessState.ExitCode() != 2 {
		t.Fatalf("Go's runtime has not ended the program: %v\n%s", err, output)
	}
	return string(output)
}

var (
	resultLine = regexp.MustCompile(`result (\d+)`)
	panicLine  = regexp.MustCompile(`(?:panic|fatal error): .*`)
	frameLine  = regexp.MustCompile(`programs\.go:(\d+)`)
)

func parseOutcome(t *testing.T, output string) outcome {
	messages := panicLine.FindAllString(output, -1)
	if len(messages) == 0 {
		t.Fatalf("the program ends with no reason:\n%s", output)
	}
	if last := messages[len(messages)-1]; !strings.Contains(last, "all goroutines are asleep") {
		return outcome{panic: kindOf(last)}
	}
	var blocked []int
	for stack := range strings.SplitSeq(output, "\ngoroutine ") {
		if line := firstNumber(frameLine, stack); line > 0 {
			blocked = append(blocked, line)
		}
	}
	return rest(int64(firstNumber(resultLine, output)), blocked)
}

// firstNumber returns what the group of a pattern first matches, or 0.
func firstNumber(pattern *regexp.Regexp, text string) int {
	match := pattern.FindStringSubmatch(text)
	if match == nil {
		return 0
	}
	n, _ := strconv.Atoi(match[1]) // it is a few digits
	return n
}
