package main

import (
	"bytes"
	"encoding/json"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"mercurius/internal/driver/cache"
)

var update = flag.Bool("update", false, "rewrite the expected output in the scripts")

func TestMain(m *testing.M) { testscript.Main(uncached{m}, map[string]func(){"mercurius": main}) }

// uncached runs the tests away from the user's cache. The commands of a script have their own environment.
type uncached struct{ *testing.M }

func (m uncached) Run() int {
	os.Setenv(cache.Variable, "off")
	return m.M.Run()
}

// TestScripts runs the transcripts in testdata. In them, "status N ARGS" runs
// mercurius and demands that exit status, and $VETTOOL is the flag that has go vet run it.
func TestScripts(t *testing.T) {
	// The scripts have no home of their own to keep caches in.
	var goEnv map[string]string
	if text, err := exec.Command("go", "env", "-json", "GOCACHE", "GOMODCACHE", "GOPROXY").Output(); err != nil {
		t.Fatal(err)
	} else if err := json.Unmarshal(text, &goEnv); err != nil {
		t.Fatal(err)
	}
	testscript.Run(t, testscript.Params{
		Dir: "testdata/script", UpdateScripts: *update,
		Setup: func(env *testscript.Env) error {
			for name, value := range goEnv {
				env.Setenv(name, value)
			}
			env.Setenv(cache.Variable, filepath.Join(env.WorkDir, ".cache"))
			tool, err := exec.LookPath("mercurius")
			env.Setenv("VETTOOL", "-vettool="+tool)
			return err
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"status": status},
	})
}

func status(ts *testscript.TestScript, _ bool, args []string) {
	got := 0
	if exit, ok := ts.Exec("mercurius", args[1:]...).(interface{ ExitCode() int }); ok {
		got = exit.ExitCode()
	}
	if strconv.Itoa(got) != args[0] {
		ts.Fatalf("exit status %d, want %s", got, args[0])
	}
}

// TestExamples holds each example to its name. One that ends in a kind of finding, as in
// -race, has findings of that kind only, and every other is verified.
func TestExamples(t *testing.T) {
	t.Chdir("../..")
	programs, _ := filepath.Glob("examples/core/*.mer")
	packages, _ := filepath.Glob("examples/*/main.go")
	recipes, _ := filepath.Glob("examples/cookbook/*/main.go")
	for _, path := range append(packages, recipes...) {
		programs = append(programs, filepath.Dir(path))
	}
	if len(programs) < 8 {
		t.Fatalf("found only %v", programs)
	}
	for _, path := range programs {
		var out bytes.Buffer
		exit := run([]string{"verify", "--json", path}, &out, &out)
		_, kind, faulty := strings.Cut(strings.TrimSuffix(filepath.Base(path), ".mer"), "-")
		others := strings.Count(out.String(), `"kind": `) - strings.Count(out.String(), `"kind": "`+kind+`"`)
		if faulty && exit != 1 || !faulty && exit != 0 || others > 0 {
			t.Errorf("%s: exit status %d\n%s", path, exit, &out)
		}
	}
}
