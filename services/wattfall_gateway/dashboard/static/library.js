// Vue and Vuetify, which index.html loads as plain scripts, and the look that we give them.
// Views use render functions: a template would need `eval`, which the page's policy forbids, and `h` makes only text of a string.

export const { computed, createApp, h, nextTick, onMounted, onUnmounted, reactive, ref, shallowReactive, shallowRef, watch, watchEffect } = Vue;
export const {
  VApp, VAutocomplete, VBtn, VCheckbox, VChip, VCombobox, VDataTableServer, VDialog, VFileInput, VSelect, VSnackbar,
  VTab, VTabs, VTextField, VTextarea,
} = Vuetify.components;

const LIGHT = {
  "background": "#f4f5f7", "surface": "#ffffff", "on-background": "#18212c", "on-surface": "#18212c", "primary": "#1f5f8b", "on-primary": "#ffffff",
  "error": "#ab2a22", "faint": "#eceef1", "rule": "#d5d9df", "edge": "#8791a0", "quiet": "#566170", "wash": "#eaf2f8",
  "good": "#1d6b45", "warn": "#835400", "warn-wash": "#fdf3d9", "bad-wash": "#fbe9e7",
  "series-1": "#2a6f9e", "series-2": "#d98e1f", "series-3": "#2f8f76", "series-4": "#8262b0", "series-5": "#b5524a", "series-6": "#6b7685",
};
const DARK = {
  "background": "#11161d", "surface": "#19202a", "on-background": "#e4e9ef", "on-surface": "#e4e9ef", "primary": "#7dbbe6", "on-primary": "#0e1a24",
  "error": "#f59a91", "faint": "#242d39", "rule": "#344050", "edge": "#6b788a", "quiet": "#9ba7b6", "wash": "#1e2e3d",
  "good": "#6fcb9c", "warn": "#edc267", "warn-wash": "#382e15", "bad-wash": "#40201e",
  "series-1": "#5aa3d6", "series-2": "#e3a544", "series-3": "#4fb89c", "series-4": "#a98bd6", "series-5": "#dc7d74", "series-6": "#93a0b0",
};
// Vuetify's own labels and hints are too faint for WCAG.
const variables = { "high-emphasis-opacity": 1, "medium-emphasis-opacity": 0.76 };
const FIELD = { variant: "outlined", density: "compact", color: "primary", hideDetails: "auto", persistentHint: true };

export const vuetify = Vuetify.createVuetify({
  theme: { defaultTheme: "system", themes: { light: { colors: LIGHT, variables }, dark: { colors: DARK, variables } } },
  display: { mobileBreakpoint: 761 },
  defaults: {
    global: { ripple: false },
    VBtn: { variant: "outlined", height: 30 },
    VDialog: { transition: false },
    VMenu: { transition: false },
    VAutocomplete: FIELD, VCombobox: FIELD, VFileInput: FIELD, VSelect: FIELD, VTextField: FIELD, VTextarea: FIELD,
    VCheckbox: { density: "compact", color: "primary", hideDetails: "auto" },
  },
});

export const isPhone = () => vuetify.display.mobile.value;

/** A colour of the theme in use, as #rrggbb. */
export const colour = (name) => (vuetify.theme.current.value.dark ? DARK : LIGHT)[name];
