package main

import (
	"bytes"
	"flag"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

var update = flag.Bool("update", false, "rewrite the expected output in the scripts")

func TestMain(m *testing.M) { testscript.Main(m, map[string]func(){"mercurius": main}) }

// TestScripts runs the transcripts in testdata. In them, "status N ARGS" runs
// mercurius and demands that exit status.
func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir: "testdata/script", UpdateScripts: *update,
		Setup: func(env *testscript.Env) error {
			cache, err := os.UserCacheDir()
			if dir := os.Getenv("GOCACHE"); dir != "" || err != nil {
				env.Setenv("GOCACHE", dir)
			} else {
				env.Setenv("GOCACHE", filepath.Join(cache, "go-build"))
			}
			return nil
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

// TestExamples holds each example to its name: one that ends in -race has a race
// and nothing else wrong, and every other is verified.
func TestExamples(t *testing.T) {
	t.Chdir("../..")
	programs, _ := filepath.Glob("examples/core/*.mer")
	packages, _ := filepath.Glob("examples/*/main.go")
	for _, path := range packages {
		programs = append(programs, filepath.Dir(path))
	}
	if len(programs) < 8 {
		t.Fatalf("found only %v", programs)
	}
	for _, path := range programs {
		var out bytes.Buffer
		exit, racy := run([]string{"verify", path}, &out, &out), strings.Contains(path, "-race")
		if racy && (exit != 1 || !strings.Contains(out.String(), ": race: ")) || !racy && exit != 0 {
			t.Errorf("%s: exit status %d\n%s", path, exit, &out)
		}
	}
}
