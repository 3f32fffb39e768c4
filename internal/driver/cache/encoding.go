package cache

import (
	"bytes"
	"encoding/json"
	"errors"
	"os"
	"reflect"

	"mercurius/internal/diag"
)

// A report is stored as the JSON of its Go value, so that a new field needs no change here.
// The text of its files is left out: the key shows that they are unchanged.

func encode(report diag.Report) ([]byte, error) {
	body, err := json.Marshal(report)
	if bytes.Contains(body, []byte(`\ufffd`)) {
		return nil, errors.New("JSON has replaced bytes that are not UTF-8")
	}
	return body, err
}

func decode(body []byte) (report diag.Report, err error) {
	if err := json.Unmarshal(body, &report); err != nil {
		return report, err
	}
	files := map[string]*diag.File{}
	eachPos(reflect.ValueOf(&report), func(pos *diag.Pos) {
		if !pos.Known() {
			return
		}
		name := pos.Filename()
		if files[name] == nil {
			text, _ := os.ReadFile(name) // without it, findings only lack their source line
			files[name] = &diag.File{Name: name, Text: string(text)}
		}
		pos.File = files[name]
	})
	return report, nil
}

// eachPos visits the positions in the exported parts of an addressable value.
func eachPos(v reflect.Value, visit func(*diag.Pos)) {
	switch v.Kind() {
	case reflect.Pointer:
		eachPos(v.Elem(), visit)
	case reflect.Slice, reflect.Array:
		for i := range v.Len() {
			eachPos(v.Index(i), visit)
		}
	case reflect.Struct:
		if pos, ok := v.Addr().Interface().(*diag.Pos); ok {
			visit(pos)
			return
		}
		for i := range v.NumField() {
			if v.Field(i).CanSet() {
				eachPos(v.Field(i), visit)
			}
		}
	}
}
