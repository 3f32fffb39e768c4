package main

import (
	"fmt"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"mercurius/internal/diag"
	"mercurius/internal/driver"
)

func (a *app) drawCommand() *cobra.Command {
	var (
		command        *cobra.Command
		format, output string
		race           int
	)
	command = a.reporting(func(paths []string) (diag.Report, error) {
		switch extension := strings.ToLower(filepath.Ext(output)); extension {
		case ".mer", ".scr", ".nuscr", ".go", ".png", ".pdf", ".jpg":
			return diag.Report{}, fmt.Errorf("draw writes SVG or Mermaid, and not a %s file", extension)
		case ".mmd", ".mermaid":
			if !command.Flags().Changed("format") {
				format = "mermaid"
			}
		}
		if format != "svg" && format != "mermaid" {
			return diag.Report{}, fmt.Errorf("--format must be svg or mermaid, not %q", format)
		}
		drawing := driver.Drawing{Mermaid: format == "mermaid"}
		if output != "-" {
			drawing.Output = output
		}
		if command.Flags().Changed("race") {
			drawing.Race = &race
		}
		text, report := driver.Draw(paths[0], drawing, a.options)
		_, err := a.stdout.Write(text)
		a.stdout = a.stderr // or a finding could end up in a picture's file
		return report, err
	})
	command.Use = "draw FILE"
	command.Short = "Draw a protocol, or the run that shows a race, as a sequence diagram"
	command.Long = `Draw writes a sequence diagram of a protocol, with its sync lines dashed and its
open guards in red. A race does not make it fail. Errors go to standard error.`
	command.Example = `  mercurius draw examples/twobuyer-race/protocol.mer -o twobuyer.svg
  mercurius draw --race 1 --format mermaid examples/twobuyer-race/protocol.mer`
	command.Args = oneFile
	flags := command.Flags()
	flags.StringVarP(&output, "output", "o", "", "write to `FILE`, and not to standard output")
	flags.StringVar(&format, "format", "svg", "the `format`: svg or mermaid")
	flags.IntVar(&race, "race", 0, "draw the run of race `N`, counted from 1 as check prints them")
	command.RegisterFlagCompletionFunc("format", cobra.FixedCompletions([]string{"svg", "mermaid"}, cobra.ShellCompDirectiveNoFileComp))
	a.protocolFlag(command)
	return command
}
