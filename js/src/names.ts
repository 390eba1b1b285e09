/** The names and icons that the parts of the extension share. */

import { LabIcon } from '@jupyterlab/ui-components';

/** A kind of document: its file type, the factory that opens it, and its ending. */
export interface IKind {
  noun: string;
  fileType: string;
  factory: string;
  suffix: string;
}

export const STUDY: IKind = {
  noun: 'study',
  fileType: 'mte-study',
  factory: 'MTE workbench',
  suffix: '.mte.json'
};

export const PORTFOLIO: IKind = {
  noun: 'portfolio',
  fileType: 'mte-portfolio',
  factory: 'MTE portfolio',
  suffix: '.mte-portfolio.json'
};

export const Command = {
  create: 'mte-widgets:new-study',
  openResults: 'mte-widgets:open-results',
  openPortfolio: 'mte-widgets:open-portfolio',
  tutorials: 'mte-widgets:tutorials',
  save: 'mte-widgets:save',
  asNotebook: 'mte-widgets:open-as-notebook',
  restart: 'mte-widgets:restart-kernel',
  changeKernel: 'mte-widgets:change-kernel'
} as const;

function icon(name: string, shapes: string): LabIcon {
  return new LabIcon({
    name: `mte-widgets:${name}`,
    svgstr: `<svg xmlns="http://www.w3.org/2000/svg" width="16" viewBox="0 0 24 24">
      <rect x="2" y="2" width="20" height="20" rx="3" fill="#0072b2"/>
      <g fill="none" stroke="#fff" stroke-width="1.7" stroke-linecap="round"
        stroke-linejoin="round">${shapes}</g></svg>`
  });
}

/** A profit curve with its peak marked. */
export const studyIcon = icon(
  'study',
  '<path d="M5 18C8 6 14 4 19 14"/><circle cx="12.6" cy="8" r="2.4" fill="#f0b400" stroke="none"/>'
);

/** An open book. */
export const tutorialsIcon = icon('tutorials', '<path d="M12 8v10M12 8 6 7v10l6 1 6-1V7z"/>');
