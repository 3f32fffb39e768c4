// Mercurius verifies that goroutines which share channels follow their protocol.
package main

import (
	"fmt"
	"io"
	"os"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"mercurius/internal/diag"
	"mercurius/internal/driver"
	"mercurius/internal/vet"
)

func main() {
	ballast := prepareHeap(os.Args[1:])
	status := run(os.Args[1:], os.Stdout, os.Stderr)
	runtime.KeepAlive(ballast)
	os.Exit(status)
}

// run returns the exit status.
func run(args []string, stdout, stderr io.Writer) int {
	if vet.Invoked(args) {
		if err := vet.Run(args, stdout); err != nil {
			fmt.Fprintln(stderr, err)
			return int(diag.Error)
		}
		return 0
	}
	status := startStatusLine(stderr)
	defer status.end()
	app := &app{stdout: newOutput(stdout, status), stderr: newOutput(stderr, status), options: driver.Options{Progress: status.set}}
	root := &cobra.Command{
		Use:   "mercurius",
		Short: "Find channel bugs in Go, and prove that goroutines follow their protocol",
		Long: `Mercurius finds deadlocks, leaks, channel panics and crossed answers in unmodified
Go. Given a protocol, it proves that a program follows it with no race, deadlock
or leak, or shows the run that goes wrong.

A FILE of - is standard input. It also runs as go vet -vettool=$(which mercurius) ./...

Exit status: 0 verified, 1 failed, 2 bad input or command line, 3 unknown.`,
		Example:       "  mercurius scan ./...\n  mercurius verify ./...\n  mercurius check protocol.mer\n  mercurius fix -w protocol.mer",
		Version:       version(),
		SilenceUsage:  true,
		SilenceErrors: true,
	}
	root.AddCommand(app.scanCommand(), app.verifyCommand(), app.checkCommand(), app.fixCommand(), app.drawCommand())
	root.AddCommand(app.genCommand(), app.fmtCommand(), app.projectCommand(), app.runCommand())
	root.SetArgs(withLongFlags(args))
	root.SetOut(stdout)
	root.SetErr(stderr)
	if len(args) == 0 {
		root.SetOut(stderr)
		app.verdict = diag.Error
	}
	results := app.stdout
	if command, err := root.ExecuteC(); results.failure != nil {
		fmt.Fprintf(app.stderr, "mercurius: %v\n", results.failure)
		return int(diag.Error)
	} else if err != nil {
		fmt.Fprintf(app.stderr, "mercurius: %v\nRun '%s --help' for usage.\n", err, command.CommandPath())
		if slices.Contains(args, "--json") {
			diag.Report{Findings: []diag.Finding{diag.Findingf(diag.Syntax, diag.Start("command line"), "%v", err)}}.WriteJSON(stdout)
		}
		return int(diag.Error)
	}
	return int(app.verdict)
}

// version is the module's, which the go command takes from the tag or the commit.
func version() string {
	module := "(devel)"
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		module = info.Main.Version
	}
	return fmt.Sprintf("%s %s %s/%s", module, runtime.Version(), runtime.GOOS, runtime.GOARCH)
}

// withLongFlags admits the go command's spelling of --tags and --test, with one dash.
func withLongFlags(args []string) []string {
	args = slices.Clone(args)
	for i := 0; i < len(args) && args[i] != "--"; i++ {
		if name, _, _ := strings.Cut(args[i], "="); name == "-tags" || name == "-test" {
			args[i] = "-" + args[i]
		}
	}
	return args
}
