// The coordinator writes settings.js from the options' declarations.

export interface Setting {
  name: string;
  label: string;
  help: string;
  is_switch: boolean;
  choices: string[];
  /** The default, or what happens without a value. */
  usual: string;
}

declare const settings: Setting[];
export default settings;
