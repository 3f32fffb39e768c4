package golang

import (
	"os"
	"path/filepath"
	"testing"

	"golang.org/x/tools/txtar"

	"mercurius/internal/core"
)

const moduleWithHelper = `
-- go.mod --
module example

go 1.26.0
-- helper/helper.go --
package helper

import "strings"

func Plain() func() string { return func() string { return strings.ToUpper("a") } }

func Generic[T any](v T) func() T { return func() T { return v } }
-- app/app.go --
package app

import "example/helper"

//mercurius:ensures true
func run() { helper.Plain(); helper.Generic(1) }
`

func TestFuncsNameTheirHelper(t *testing.T) {
	dir := t.TempDir()
	if files, err := txtar.FS(txtar.Parse([]byte(moduleWithHelper))); err != nil {
		t.Fatal(err)
	} else if err := os.CopyFS(dir, files); err != nil {
		t.Fatal(err)
	}
	pkgs, findings := Load([]string{filepath.Join(dir, "app")}, Config{})
	if len(pkgs) != 1 {
		t.Fatal(findings)
	}
	u, findings := Lower(pkgs[0], nil, func(*core.Program, *core.Func) {})
	if u == nil {
		t.Fatal(findings)
	}
	want := map[string]string{
		"run": "", "strings.ToUpper": "",
		"example/helper.Plain": "example/helper", "the function literal at helper.go:5": "example/helper",
		"example/helper.Generic[int]": "example/helper", "the function literal at helper.go:7": "example/helper",
	}
	for _, f := range u.Program.Funcs {
		if path, expected := want[f.Name]; !expected || f.Import != path {
			t.Errorf("%s is from %q", f.Name, f.Import)
		}
		delete(want, f.Name)
	}
	if len(want) > 0 {
		t.Errorf("not lowered: %v", want)
	}
}
