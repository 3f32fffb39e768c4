package main

import (
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"mercurius/internal/diag"
	"mercurius/internal/driver"
	"mercurius/internal/presburger"
	"mercurius/internal/textfile"
)

var errWriteStdin = errors.New("-w cannot be used with standard input")

func (a *app) fixCommand() *cobra.Command {
	var write bool
	command := a.reporting(func(paths []string) (diag.Report, error) {
		if write && paths[0] == textfile.Stdin {
			return diag.Report{}, errWriteStdin
		}
		report, summary := driver.Fix(a.stdout, paths[0], write, a.options)
		if summary != "" {
			fmt.Fprintf(a.stderr, "%s: %s\n", textfile.Name(paths[0]), summary)
		}
		return report, nil
	})
	command.Use = "fix [-w] FILE"
	command.Short = "Print the sync lines and tokens that remove a file's races, as a diff"
	command.Example = "  mercurius fix examples/mailbox/protocol.mer\n  mercurius fix -w protocol.mer"
	command.Args = oneFile
	command.Flags().BoolVarP(&write, "write", "w", false, "change the file, and print no diff")
	a.protocolFlag(command)
	return command
}

func (a *app) fmtCommand() *cobra.Command {
	var mode driver.Layout
	command := &cobra.Command{
		Use:     "fmt [-w] [-l] [PATH...]",
		Short:   "Give .mer files their canonical layout, or print a Scribble file as .mer",
		Example: "  mercurius fmt -w .\n  mercurius fmt -l examples",
		RunE: func(_ *cobra.Command, paths []string) error {
			if len(paths) == 0 {
				paths = []string{textfile.Stdin}
			}
			if mode.Write && slices.Contains(paths, textfile.Stdin) {
				return errWriteStdin
			}
			a.options.Solver = presburger.New()
			report := driver.Format(a.stdout, paths, mode, a.options)
			a.verdict = report.Verdict()
			return a.stderr.writeText(report)
		},
	}
	command.Flags().BoolVarP(&mode.Write, "write", "w", false, "replace each file whose layout differs")
	command.Flags().BoolVarP(&mode.List, "list", "l", false, "print the name of each file whose layout differs")
	a.scribbleFlags(command)
	return command
}
