package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"mercurius/internal/diag"
	"mercurius/internal/driver"
	"mercurius/internal/logic"
	"mercurius/internal/presburger"
	"mercurius/internal/project"
	"mercurius/internal/smt"
)

// An app is one run of the command.
type app struct {
	stdout, stderr *output

	options driver.Options
	solver  string
	json    bool
	sarif   bool

	verdict diag.Verdict
}

func (a *app) verifyCommand() *cobra.Command {
	command := a.reporting(func(paths []string) (diag.Report, error) {
		if len(paths) == 0 {
			paths = []string{"."}
		}
		return driver.Verify(paths, a.options), nil
	})
	command.Use = "verify [PATH...]"
	command.Short = "Verify Go packages or .mer programs against their protocols"
	command.Example = "  mercurius verify ./...\n  mercurius verify --json examples/core/twobuyer.mer"
	command.Flags().StringVar(&a.options.Tags, "tags", "", "Go build `tags`, separated by commas")
	command.Flags().BoolVar(&a.options.Explain, "explain", false, "print the residues of each entailment")
	a.formatFlags(command)
	return command
}

func (a *app) checkCommand() *cobra.Command {
	command := a.reporting(func(paths []string) (diag.Report, error) { return driver.Check(paths, a.options), nil })
	command.Use = "check PATH..."
	command.Short = "Check protocols alone, for races and deadlocks"
	command.Example = "  mercurius check --explain examples/twobuyer/protocol.mer"
	command.Args = cobra.MinimumNArgs(1)
	command.Flags().BoolVar(&a.options.Explain, "explain", false, "print the chain of orderings behind each proved guard")
	a.protocolFlag(command)
	a.formatFlags(command)
	return command
}

func (a *app) projectCommand() *cobra.Command {
	var only project.Selection
	command := a.reporting(func(paths []string) (diag.Report, error) { return driver.Project(a.stdout, paths[0], only, a.options) })
	command.Use = "project FILE"
	command.Short = "Print the refined protocol, and its party, endpoint, channel and shared views"
	command.Example = "  mercurius project --role S examples/twobuyer/protocol.mer"
	command.Args = oneFile
	command.Flags().StringVar(&only.Role, "role", "", "print only the views of the role `NAME`")
	command.Flags().StringVar(&only.Channel, "channel", "", "print only the views of the channel `NAME`")
	a.protocolFlag(command)
	return command
}

// oneFile is the rule for the arguments of a command that takes a FILE.
func oneFile(_ *cobra.Command, args []string) error {
	if len(args) != 1 {
		return fmt.Errorf("name one FILE, not %d", len(args))
	}
	return nil
}

func (a *app) formatFlags(command *cobra.Command) {
	command.Flags().BoolVar(&a.json, "json", false, "print one JSON object")
	command.Flags().BoolVar(&a.sarif, "sarif", false, "print a SARIF 2.1.0 log")
}

func (a *app) protocolFlag(command *cobra.Command) {
	command.Flags().StringVar(&a.options.Protocol, "protocol", "", "look only at the protocol `NAME`")
}

// print does some work, prints its report, and takes the verdict as the exit status.
func (a *app) print(work func() (diag.Report, error)) error {
	if a.json && a.sarif {
		return errors.New("--json and --sarif cannot be used together")
	}
	report, err := work()
	a.verdict = report.Verdict()
	switch {
	case err != nil:
		return err
	case a.json:
		return report.WriteJSON(a.stdout)
	case a.sarif:
		return report.WriteSARIF(a.stdout)
	}
	return a.stdout.writeText(report)
}

// reporting returns a command that does its work with the chosen solver, and prints the report.
func (a *app) reporting(work func(args []string) (diag.Report, error)) *cobra.Command {
	command := &cobra.Command{RunE: func(_ *cobra.Command, args []string) error {
		a.options.Solver, a.options.NewSolver = presburger.New(), func() logic.Solver { return presburger.New() }
		if a.solver != "" {
			external, err := smt.New(a.solver)
			if err != nil {
				return err
			}
			defer external.Close()
			a.options.Solver, a.options.NewSolver = external, func() logic.Solver { return external.Fresh() }
		}
		return a.print(func() (diag.Report, error) { return work(args) })
	}}
	command.Flags().StringVar(&a.solver, "solver", "", "decide formulas with an SMT-LIB `solver`: z3, cvc5 or a path")
	command.RegisterFlagCompletionFunc("solver", cobra.FixedCompletions([]string{"z3", "cvc5"}, cobra.ShellCompDirectiveDefault))
	command.Flags().BoolVar(&a.options.Strict, "strict", false, "allow only the paper's choices: two roles and one first channel")
	a.scribbleFlags(command)
	return command
}
